"""The embryo workspace's panels."""
