"""A live site: its pages, its queries and its workers."""
