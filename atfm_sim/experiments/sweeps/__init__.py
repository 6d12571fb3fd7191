"""An experiment's file → its runs → a row for each → statistics → a page."""
