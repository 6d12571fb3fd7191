"""Sizes far above real use. Past them a file is refused before it fills the memory."""

UNPACKED_BYTES = 4 * 2**30
WORKBOOK_BYTES = 2**29  # unpacked; a workbook is read whole
ROWS = 50_000_000  # of any one file
LINE_BYTES = 2**20
