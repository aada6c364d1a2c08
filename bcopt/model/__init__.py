"""The values that flow: a problem and its parts, a schedule, a certificate, and the errors."""
