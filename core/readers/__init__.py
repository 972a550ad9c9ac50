"""Users' files to plain series. Start at `reading.read_input`, which imports Arrow."""
