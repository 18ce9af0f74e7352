"""What BSPs owe after an auction: transfers, unavailability, and the demand that is left uncovered."""
