"""The release, as reports and exported code state it."""

VERSION = "0.1.0"
