#include "plan/toolchain/virtual_env.h"

#include "base/quote.h"
#include "base/text.h"
#include "plan/toolchain/sight.h"

#include <stdlib.h>
#include <string.h>

/* The "home" of pyvenv.cfg is the directory of the real interpreter. */
static bool read_home(const char *root, char home[static PATH_MAX])
{
    char text[PATH_MAX], *rest = text;
    struct stat status;

    if (!path_join(home, root, "pyvenv.cfg") || stat(home, &status) != 0 || !S_ISREG(status.st_mode) ||
        !read_text(home, text, sizeof text))
        return false;
    for (const char *line; (line = strsep(&rest, "\r\n")) != NULL;) {
        const char *value = starts_with(line, "home") ? line + strlen("home") : "";
        value += strspn(value, " =");
        if (value[0] == '/')
            return path_join(home, "/", value + 1);
    }
    return false;
}

/*
 * pyvenv.cfg comes with the checkout, which must not get the user to open a place of its choice. So this turns the
 * prefix into the least that holds its interpreter, and gives false if it holds none.
 */
static bool find_installation(char prefix[static PATH_MAX])
{
    static const char interpreters[][sizeof "bin/python3"] = {"bin/python3", "bin/python", "bin/pypy3"};
    char path[PATH_MAX], real[PATH_MAX], other[PATH_MAX];
    const char *home = getenv("HOME");

    for (size_t i = 0; i < COUNT(interpreters) && realpath(prefix, real) != NULL; i++) {
        if (!path_join(path, real, interpreters[i]) || access(path, X_OK) != 0 || realpath(path, other) == NULL)
            continue;
        const bool is_whole = real[1] != '\0' && path_to_parent(other) && path_to_parent(path) &&
                              strcmp(other, path) == 0 &&
                              !(home != NULL && realpath(home, other) != NULL && path_within(other, real));
        return is_whole || path_join(prefix, prefix, "bin");
    }
    return false;
}

static bool warn(struct plan *plan, const char *root, char prefix[static PATH_MAX])
{
    if (!find_installation(prefix))
        return plan_warn(plan, "the veil closes the interpreter of the virtual environment %s", root);
    const char *word = quoted(prefix);
    return word != NULL &&
           plan_warn(plan, "the veil closes the interpreter of the virtual environment %s; add --unveil %s:rx", root,
                     word);
}

static bool check(struct plan *plan, const char *directory, bool is_command)
{
    char root[PATH_MAX], prefix[PATH_MAX], path[PATH_MAX];
    struct resolved real;

    if (strcmp(path_basename(directory), "bin") != 0 || !path_join(root, directory, "..") || !read_home(root, prefix))
        return true;
    if (!(sight_letters(plan, directory, &real) & LETTER_X) && !is_command)
        return true;
    if (real.status.st_mode == 0 || !path_to_parent(real.path) || !path_join(root, "/", real.path + 1) ||
        !path_to_parent(prefix))
        return true;
    const bool can_start = !path_join(path, directory, "python") || (sight_letters(plan, path, &real) & LETTER_X) ||
                           real.status.st_mode == 0 || is_command;
    const bool has_library =
        !path_join(path, prefix, "lib") || (sight_letters(plan, path, &real) & LETTER_R) || real.status.st_mode == 0;
    return (can_start && has_library) || warn(plan, root, prefix);
}

bool virtual_env_warn(struct plan *plan, const char *directory)
{
    return check(plan, directory, false);
}

bool virtual_env_warn_for_command(struct plan *plan)
{
    const char *program = plan->command.program;

    if (program == NULL || !starts_with(path_basename(program), "py") || path_basename(program) == program)
        return true;
    const char *directory = arena_copy(program, (size_t)(path_basename(program) - program - 1));
    return directory != NULL && check(plan, directory, true);
}
