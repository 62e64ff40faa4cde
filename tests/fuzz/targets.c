#include "targets.h"

#include "names.h"

#include "base/text.h"
#include "cli/arguments.h"
#include "cli/profiles/profile.h"
#include "plan/script.h"
#include "plan/toolchain/elf.h"
#include "plan/toolchain/loader_cache.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

static void require(bool condition)
{
    if (!condition)
        abort();
}

/* A refusal must have a message, and that must print as one line. */
static void require_message(bool succeeded)
{
    char line[LINE_MAX_LENGTH];

    if (succeeded)
        return;
    const size_t length = format_line(line, last_error()->cause);
    require(last_error()->cause[0] != '\0' && memchr(line, '\n', length) == line + length - 1 &&
            !memchr(line, '\x1b', length));
}

static void require_strings_from(const string_list *strings, const char *bytes, size_t size)
{
    for (size_t i = 0; i < strings->count; i++)
        require(memmem(bytes, size, strings->items[i], strlen(strings->items[i]) + 1) != NULL);
}

static void fuzz_elf(char *bytes, size_t size)
{
    SCOPED int fd = memfd_create("elf", 0);
    struct elf_needs needs;

    require(write_all(fd, bytes, size));
    require_message(elf_read(fd, &needs));
    require_strings_from(&needs.libraries, bytes, size);
}

static void fuzz_script(char *bytes, size_t size)
{
    struct shebang shebang;
    string_list words;

    if (!script_has_shebang(bytes, size) || !script_read_shebang(bytes, size, &shebang))
        return;
    require(strpbrk(shebang.interpreter, " \t\n") == NULL && script_env_words(&shebang, &words));
    bool names_program = words.count == 0;
    for (size_t i = 0; i < words.count; i++)
        names_program |= strchr(words.items[i], '=') == NULL;
    require(names_program);
}

static void fuzz_loader_cache(char *bytes, size_t size)
{
    string_list paths = {0};

    require(loader_cache_find(bytes, size, "libc.so.6", &paths));
    require_strings_from(&paths, bytes, size);
}

/* Nested profiles are refused by their count, so that no input makes us open a path that it chose. */
static void fuzz_profile(char *bytes, size_t size)
{
    const struct profile_frame frame = {.path = "fuzz"};
    struct invocation invocation = {.read_profile = profile_read, .profile = &frame, .profiles_read = MOST_PROFILES};
    const bool applied = profile_apply(&invocation, bytes, size);

    require_message(applied);
    require(applied ? invocation.task == TASK_RUN && invocation.policy.learn_into == NULL
                    : starts_with(last_error()->cause, "fuzz:"));
}

/* The input is a command line, with a NUL after each word. */
static void fuzz_options(char *bytes, size_t size)
{
    LIST(char *) words = {0};
    struct invocation invocation;
    struct endpoint_rule again;

    if (memmem(bytes, size, "--profile", strlen("--profile")) != NULL)
        return;
    for (char *word = bytes; word < bytes + size; word += strlen(word) + 1)
        require(APPEND(words, word));
    require(APPEND(words, NULL));
    require_message(arguments_read(&invocation, words.items));
    FOR_EACH (const struct endpoint_rule, rule, invocation.policy.connects)
        require(endpoint_rule_parse(endpoint_rule_text(rule).text, &again) && again.bits == rule->bits &&
                again.last_port == rule->last_port && IN6_ARE_ADDR_EQUAL(&again.address, &rule->address));
}

const struct fuzz_target fuzz_targets[FUZZ_TARGET_COUNT] = {
    {"elf", fuzz_elf},         {"script", fuzz_script},   {"loader-cache", fuzz_loader_cache},
    {"profile", fuzz_profile}, {"options", fuzz_options}, {"connect", fuzz_connect},
    {"dns", fuzz_dns},         {"hosts", fuzz_hosts},     {"http", fuzz_http},
    {"resolv", fuzz_resolv},   {"tls", fuzz_tls},
};

void fuzz_run(const struct fuzz_target *target, const void *bytes, size_t size)
{
    char *copy = arena_copy(bytes, size);

    require(copy != NULL);
    target->run(copy, size);
    arena_release();
}
