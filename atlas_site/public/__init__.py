"""What a site needs to face the public: its terms, and a way to report a page."""
