"""From trawl sites to maps and regional shares."""
