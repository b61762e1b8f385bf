"""Many measured files: each is processed into a folder of its own, once, and all get a row in one table."""
