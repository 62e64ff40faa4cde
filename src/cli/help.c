#include "cli/help.h"

#include "base/text.h"
#include "cli/options.h"
#include "cli/profiles/profile_search.h"

#include <limits.h>
#include <stdio.h>

static void print_option(const struct option_row *option)
{
    char usage[64];

    (void)snprintf(usage, sizeof usage, "--%s %s", option->name, option->value != NULL ? option->value : "");
    if (option->letter != 0)
        printf("  -%c, %-25s %s\n", option->letter, usage, option->help);
    else
        printf("      %-25s %s\n", usage, option->help);
}

void print_help(void)
{
    puts("Usage: sandbox-run [OPTION]... [--] COMMAND [ARG]...\n"
         "Run a program with only the system calls and paths that it is given.\n\n"
         "  sandbox-run --pledge \"stdio rpath\" --unveil ./docs:r -- grep -r TODO docs\n\n"
         "Without any --unveil, every path stays open, as far as the promises allow.\n\n"
         "Options:");
    for (size_t i = 0; i < option_count; i++)
        print_option(&option_table[i]);
    puts("\nPromises:");
    for (enum promise promise = 0; promise < PROMISE_COUNT; promise++)
        printf("  %-10s %s\n", promise_name(promise), promise_help(promise));
    puts("\nLetters: r read and list, w write and change, x execute, c create and remove.\n"
         "Status: the command's own, or 124 timed out, 125 the launcher failed,\n"
         "126 not executable, 127 not found. See sandbox-run(1).");
}

bool print_profiles(void)
{
    profile_locations profiles = {0};
    char name[MESSAGE_MAX], path[4 * PATH_MAX];

    if (!profiles_list(&profiles))
        return false;
    FOR_EACH (const struct profile_location, profile, profiles)
        printf("%s\t%s\n", escape(name, sizeof name, profile->name, ""),
               profile->text != NULL ? profile->origin : escape(path, sizeof path, profile->path, ""));
    return true;
}

void print_version(void)
{
    puts("sandbox-run " PACKAGE_VERSION);
}
