/* Resolving paths. */
#include "suites.h"

#include "base/path.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

START_TEST(what_lies_below_a_directory_sorts_right_after_it)
{
    ck_assert(path_compare("/a", "/a/z") < 0 && path_compare("/a/z", "/a-b") < 0);
    ck_assert(path_within("/a/b", "/a") && path_within("/a", "/") && !path_within("/ab", "/a"));
}
END_TEST

/* The second round answers from the trail. */
START_TEST(it_agrees_with_realpath)
{
    static const char *const paths[] = {"d/f",    "l/f",  "l/../l/./f", "l//",   "up/d", "d/f/",
                                        "d/f/..", "loop", "no/f",       "no/..", "/",    "/.."};
    char scratch[] = "/tmp/sandbox-run-unit.XXXXXX", cwd[PATH_MAX], expected[PATH_MAX];
    struct trail trail = {0};
    struct resolved resolved;

    ck_assert(mkdtemp(scratch) != NULL && chdir(scratch) == 0 && getcwd(cwd, sizeof cwd) != NULL);
    ck_assert(mkdir("d", 0700) == 0 && close(creat("d/f", 0600)) == 0);
    ck_assert(symlink("d", "l") == 0 && symlink("l/..", "up") == 0 && symlink("loop", "loop") == 0);
    for (size_t i = 0; i < 2 * COUNT(paths); i++) {
        const char *path = paths[i % COUNT(paths)];
        const int error = realpath(path, expected) == NULL ? errno : 0;
        ck_assert_msg((path_resolve(cwd, path, &resolved, &trail) ? 0 : errno) == error, "%s", path);
        if (error == 0)
            ck_assert_str_eq(resolved.path, expected);
    }
    ck_assert((unlink("d/f") | unlink("l") | unlink("up") | unlink("loop") | rmdir("d") | rmdir(scratch)) == 0);
}
END_TEST

TCase *path_cases(void)
{
    TCase *cases = tcase_create("paths");

    tcase_add_test(cases, what_lies_below_a_directory_sorts_right_after_it);
    tcase_add_test(cases, it_agrees_with_realpath);
    return cases;
}
