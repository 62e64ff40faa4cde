#include <err.h>
#include <pledge.h>
#include <stdio.h>
int main(int argc, char **argv)
{
    if (argc != 2 || unveil("docs", "r") || pledge("stdio rpath", NULL) || !freopen(argv[1], "r", stdin))
        err(1, "%s", argv[argc - 1]);
    for (int c = 0; c != '\n' && (c = getchar()) != EOF;)
        putchar(c);
}
