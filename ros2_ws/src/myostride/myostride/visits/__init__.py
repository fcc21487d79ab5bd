"""A wearer's visits: what their recordings show, their decoders, and the report."""
