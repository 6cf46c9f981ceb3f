"""The checklist, and a module that shows each check. ``registry`` lists them."""
