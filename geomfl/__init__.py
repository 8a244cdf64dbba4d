"""Fleet relocation plans on OpenStreetMap roads."""
