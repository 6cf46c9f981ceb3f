"""Users' tables, from text files, workbooks and DataFrames."""
