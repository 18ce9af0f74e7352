"""Exchanges ENTSO-E documents with BSPs through folders. docs/how-to/gateway.md says what it guarantees."""
