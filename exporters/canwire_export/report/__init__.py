"""One self-contained HTML page from plain data. `content` has the data, `page.render` the page."""
