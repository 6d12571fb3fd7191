"""The timetable: every flight's seconds, within what runways, sectors and aircraft allow."""
