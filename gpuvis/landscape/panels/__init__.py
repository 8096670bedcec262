"""The landscape workspace's panels."""
