# A program that reads standard input and writes standard output: sort, jq, xz, a short script.
# It sees no file but its own and its libraries, and reaches no network and no other process.

# With rpath, a program that looks for its configuration finds none, and goes on.
pledge stdio rpath
# Any rule turns the veil on.
unveil /dev/zero:r
