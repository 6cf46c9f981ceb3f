"""A trawl survey: its tows, the prawns measured in them, and its regions."""
