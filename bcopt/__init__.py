"""Cross-checked and certified schedules for an energy-harvesting broadcast channel."""
