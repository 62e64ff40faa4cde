#include "monitor/names/resolv_file.h"

#include "base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    USUAL_TIMEOUT = 5,
    LONGEST_TIMEOUT = 30,
    USUAL_ATTEMPTS = 2,
    MOST_ATTEMPTS = 5,
};

static const char blanks[] = " \t\r\n";

static void read_number(const char *word, const char *key, unsigned most, unsigned *number)
{
    if (!starts_with(word, key))
        return;
    const long value = strtol(word + strlen(key), NULL, 10);
    *number = value < 1 ? 1 : value > (long)most ? most : (unsigned)value;
}

static void read_options(char *words, struct resolv_options *options)
{
    for (char *rest, *word = strtok_r(words, blanks, &rest); word != NULL; word = strtok_r(NULL, blanks, &rest)) {
        read_number(word, "timeout:", LONGEST_TIMEOUT, &options->timeout_seconds);
        read_number(word, "attempts:", MOST_ATTEMPTS, &options->attempts);
        /* Go also takes the spellings of the BSDs. */
        options->uses_tcp |= strcmp(word, "use-vc") == 0 || strcmp(word, "usevc") == 0 || strcmp(word, "tcp") == 0;
    }
}

struct resolv_options resolv_file_read(const char *path)
{
    struct resolv_options options = {0, USUAL_TIMEOUT, USUAL_ATTEMPTS, false};
    const char *variable = getenv("RES_OPTIONS");
    FILE *file = fopen(path, "re");
    char *line = NULL;
    size_t size = 0;

    while (file != NULL && getline(&line, &size, file) > 0) {
        options.servers += starts_with(line, "nameserver");
        if (starts_with(line, "options"))
            read_options(line + strlen("options"), &options);
    }
    free(line);
    if (file != NULL)
        (void)fclose(file);
    if (variable != NULL && (line = strdup(variable)) != NULL) {
        read_options(line, &options);
        free(line);
    }
    options.servers += options.servers == 0;
    return options;
}
