"""Charts as inline SVG. They carry classes and no styles, so `static/parts.css` decides how they look."""
