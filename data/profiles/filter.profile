# A program that reads standard input and writes standard output: sort, jq, xz, an image converter.
# It can open no file, and reach no network and no other process.

pledge stdio
# Any rule turns the veil on. With error, a program that looks for its configuration is told no, and goes on.
pledge error
unveil /dev/zero:r
