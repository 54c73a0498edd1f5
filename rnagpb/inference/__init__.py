"""From a record and its evidence to problems of the engine, and from their solutions to a result."""
