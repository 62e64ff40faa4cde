#include "plan/command.h"

#include "base/path.h"
#include "plan/environment.h"
#include "plan/script.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_INTERPRETERS = 5,
    MOST_RESTARTS = 8
};

static int executable_errno(const char *path)
{
    struct stat status;

    if (stat(path, &status) != 0)
        return errno;
    if (!S_ISREG(status.st_mode))
        return S_ISDIR(status.st_mode) ? EISDIR : EACCES;
    return faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0 ? 0 : errno;
}

bool fail_to_run(const char *path, int number)
{
    return fail_as(number == ENOENT ? STATUS_NOT_FOUND : STATUS_NOT_EXECUTABLE, "%s: %s", path, strerror(number));
}

static bool check_executable(const char *path)
{
    const int number = executable_errno(path);

    return number == 0 || fail_to_run(path, number);
}

/* The command's own PATH counts, as with env. If --clear-env took it away, ours still finds what the user meant. */
static const char *search_path(const string_list *environment)
{
    const char *path = environment_get(environment, "PATH");

    if (path == NULL)
        path = getenv("PATH");
    return path != NULL ? path : "/bin:/usr/bin";
}

static bool search(const char *name, const string_list *environment, const char **found)
{
    const char *refused = NULL;

    *found = name;
    if (strchr(name, '/') != NULL)
        return check_executable(name);
    for (const char *rest = search_path(environment); *name != '\0' && rest != NULL;) {
        const size_t length = strcspn(rest, ":");
        const char *directory = arena_copy(rest, length);
        *found = directory == NULL ? NULL : ARENA_JOIN(directory, length > 0 ? "/" : "", name);
        if (*found == NULL)
            return false;
        const int number = executable_errno(*found);
        if (number == 0)
            return true;
        if (number == EACCES && refused == NULL && access(*found, F_OK) == 0)
            refused = *found;
        rest = rest[length] == ':' ? rest + length + 1 : NULL;
    }
    if (refused != NULL)
        return fail_to_run(refused, EACCES);
    return fail_as(STATUS_NOT_FOUND, "%s: command not found", name);
}

static bool blame(const char *path)
{
    error_prefix("%s", path);
    error_set_status(STATUS_NOT_EXECUTABLE);
    return false;
}

static bool add_helper(struct command *command, const char *owner, const char *role, const char *path)
{
    if (check_executable(path))
        return APPEND(command->executables, path);
    error_prefix("%s: bad %s", owner, role);
    return false;
}

static bool inspect_elf(struct command *command, const char *path, int fd)
{
    command->program = path;
    if (!elf_read(fd, &command->needs))
        return blame(path);
    const char *loader = command->needs.loader;
    if (loader == NULL)
        return true;
    if (!add_helper(command, path, "loader", loader))
        return false;

    /* The program chose this name, and it becomes readable: it must not be just any file. */
    struct elf_needs unused;
    SCOPED int loader_fd = open(loader, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    return elf_read(loader_fd, &unused) || blame(loader);
}

enum file_kind {
    KIND_PROGRAM,
    KIND_SCRIPT,
    KIND_PLAIN_TEXT
};

static bool inspect_file(struct command *command, const char *path, enum file_kind *kind, struct shebang *shebang)
{
    char head[SCRIPT_HEAD_SIZE];
    SCOPED int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);

    *kind = KIND_PROGRAM;
    if (fd < 0 && errno == EACCES)
        return true; /* it may be run but not read, so it is no script */
    const ssize_t got = fd < 0 ? -1 : read(fd, head, sizeof head);
    if (got < 0)
        return fail_errno("cannot read %s", path);
    const size_t length = (size_t)got;
    if (elf_has_magic(head, length))
        return inspect_elf(command, path, fd);
    if (script_has_shebang(head, length)) {
        if (!script_read_shebang(head, length, shebang))
            return blame(path);
        *kind = shebang->interpreter[0] != '\0' ? KIND_SCRIPT : KIND_PLAIN_TEXT;
        return true;
    }
    const char *newline = memchr(head, '\n', length);
    *kind = KIND_PLAIN_TEXT;
    return memchr(head, '\0', newline != NULL ? (size_t)(newline - head) : length) == NULL ||
           fail_to_run(path, ENOEXEC);
}

static bool is_system_file(const char *path)
{
    static const char *const places[] = {"/usr", "/bin", "/sbin", "/nix/store"};

    for (size_t i = 0; i < COUNT(places); i++)
        if (path_below(path, places[i]))
            return true;
    return false;
}

/*
 * The script chose its interpreter, and an interpreter becomes readable. Machine code may be one wherever it lies.
 * Text, which could be anybody's secret, must be a script that lies in the system or beside the command.
 */
static bool weigh_trust(struct command *command, const char *path, enum file_kind kind)
{
    const char *own = command->executables.items[0];
    char cwd[PATH_MAX], directory[PATH_MAX];
    struct resolved file, first;

    if (kind == KIND_PROGRAM || path == own)
        return true;
    const char *from = getcwd(cwd, sizeof cwd);
    const bool is_trusted = path_resolve(from, path, &file, NULL) && path_resolve(from, own, &first, NULL) &&
                            (is_system_file(file.path) || (kind == KIND_SCRIPT && path_to_parent(first.path) &&
                                                           strcmp(path_parent(directory, file.path), first.path) == 0));
    return is_trusted || APPEND(command->ungranted, path);
}

/* What an interpreter gets: its own words, then the script's path in place of argv[0]. */
static bool put_in_front(string_list *arguments, string_list front, const char *script)
{
    if (!APPEND(front, script))
        return false;
    for (size_t i = 1; i < arguments->count; i++)
        if (!APPEND(front, arguments->items[i]))
            return false;
    *arguments = front;
    return true;
}

static bool fail_in_loop(const char *path)
{
    return fail_as(STATUS_NOT_EXECUTABLE, "%s: its #! lines form a loop, or too long a chain", path);
}

/*
 * Follows #! lines as the kernel will. Where the kernel would hand over to env, or give up and leave the file to the
 * shell, it stops and puts the words to start again with in *restart. A NULL restart makes env an ordinary program.
 */
static bool follow_interpreters(struct command *command, string_list *restart)
{
    string_list arguments = command->arguments;
    const char *path = command->path;

    for (int depth = 0; depth <= MOST_INTERPRETERS; depth++) {
        struct shebang shebang;
        string_list front = {0};
        enum file_kind kind;

        if (!inspect_file(command, path, &kind, &shebang))
            return false;
        if (!weigh_trust(command, path, kind))
            return false;
        if (kind == KIND_PROGRAM || (kind == KIND_PLAIN_TEXT && restart == NULL))
            return true;
        if (kind == KIND_PLAIN_TEXT) {
            *restart = command->arguments;
            return APPEND(front, "/bin/sh") && put_in_front(restart, front, command->path);
        }
        if (restart != NULL && !script_env_words(&shebang, &front))
            return false;
        if (restart != NULL && front.count > 0) {
            *restart = arguments;
            return put_in_front(restart, front, path);
        }
        if (!add_helper(command, path, "interpreter", shebang.interpreter) || !APPEND(front, shebang.interpreter) ||
            (shebang.argument != NULL && !APPEND(front, shebang.argument)) || !put_in_front(&arguments, front, path))
            return false;
        path = shebang.interpreter;
    }
    return fail_in_loop(command->path);
}

/* The words are NAME=VALUE settings, then a program and its arguments. */
static bool take_settings(struct command *command, string_list words, string_list *environment)
{
    size_t i = 0;

    for (; strchr(words.items[i], '=') != NULL; i++)
        if (!environment_put(environment, words.items[i]))
            return false;
    command->arguments = (string_list){0};
    do {
        if (!APPEND(command->arguments, words.items[i]))
            return false;
    } while (++i < words.count);
    return true;
}

/* A program with several names looks at the one it was started by, and a script is told its own. */
static void judge_descriptor(struct command *command)
{
    struct stat status;

    if (command->program != command->path || lstat(command->path, &status) != 0)
        return;
    command->hides_descriptor = S_ISREG(status.st_mode) && status.st_nlink == 1;
    command->id = file_id(&status);
}

bool command_find(struct command *command, char *const *words, string_list *environment)
{
    for (char *const *word = words; *word != NULL; word++)
        if (!APPEND(command->arguments, *word))
            return false;
    if (command->arguments.count == 0)
        return true;
    for (int round = 0; round < MOST_RESTARTS; round++) {
        string_list restart = {0};
        if (!search(command->arguments.items[0], environment, &command->path) ||
            !APPEND(command->executables, command->path) || !follow_interpreters(command, &restart))
            return false;
        if (restart.count == 0) {
            judge_descriptor(command);
            return true;
        }
        if (!take_settings(command, restart, environment))
            return false;
    }
    return fail_in_loop(words[0]);
}

bool command_inspect(struct command *command, const char *path)
{
    *command = (struct command){.path = path};
    return check_executable(path) && APPEND(command->executables, path) && follow_interpreters(command, NULL);
}
