/*
 * A program in capability style: it opens nothing by a global name.
 *
 *     sandbox-run --capmode --dir 3=notes:r --dir 4=reports:wc -- ./count_lines monday tuesday
 *
 * It counts the lines of each named file beneath descriptor 3, and writes "lines" beneath descriptor 4. The names may
 * come from anyone: one that leads out of the directory fails with EXDEV.
 */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    INPUTS = 3,
    REPORTS = 4
};

static long count_lines(const char *name)
{
    const int fd = openat(INPUTS, name, O_RDONLY);
    char text[4096];
    long lines = 0;
    ssize_t length;

    if (fd < 0)
        return -1;
    while ((length = read(fd, text, sizeof text)) > 0)
        while (length > 0)
            lines += text[--length] == '\n';
    close(fd);
    return length < 0 ? -1 : lines;
}

int main(int argc, char **argv)
{
    const int report = openat(REPORTS, "lines", O_WRONLY | O_CREAT | O_TRUNC, 0666);
    int status = EXIT_SUCCESS;

    if (report < 0) {
        perror("lines");
        return EXIT_FAILURE;
    }
    for (int i = 1; i < argc; i++) {
        const long lines = count_lines(argv[i]);
        if (lines < 0 || dprintf(report, "%ld %s\n", lines, argv[i]) < 0) {
            perror(argv[i]);
            status = EXIT_FAILURE;
        }
    }
    return status;
}
