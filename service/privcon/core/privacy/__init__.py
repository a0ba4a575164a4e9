"""Who is protected from an attacker, what leaks all the same, and the twins that prove it."""
