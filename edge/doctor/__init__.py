"""The checks behind `radarbeat doctor`. Each gives findings, and none of them prints."""
