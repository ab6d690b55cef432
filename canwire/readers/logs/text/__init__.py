"""Text logs that need no parser of their own.

Three finders each make a `Layout`, which says where a line has its fields: `forms` from a list of
known line formats, `table` from headings, and `words` from the lines themselves. `notation` and
`stamps` then settle how numbers and times are written, and `rows` reads the lines.
"""
