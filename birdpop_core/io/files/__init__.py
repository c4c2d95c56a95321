"""Opening files of any kind: zips, encodings, GDAL's datasets and checksums."""
