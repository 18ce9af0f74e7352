"""Tables in CSV files and workbooks, read into typed rows and written from them."""
