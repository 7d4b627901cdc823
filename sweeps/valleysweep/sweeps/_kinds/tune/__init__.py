"""The kind `tune`: the changes to a small core that make a device meet its goals."""
