"""A module for each format of records, with its reader and, if rnagpb writes it, its writer."""
