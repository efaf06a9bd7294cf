"""What a spectrum tells of the instrument that recorded it."""
