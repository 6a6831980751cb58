"""What does a page draw? The frame, widgets, forms and views that the pages share."""
