/* Runs each fuzz target on its seeds and past findings, whole and cut short. The targets abort on a wrong result. */
#include "suites.h"

#include "../fuzz/targets.h"
#include "base/fd.h"

#include <glob.h>
#include <stdio.h>

START_TEST(the_corpus_passes)
{
    static char bytes[64 * 1024];
    char pattern[PATH_MAX];
    glob_t files;

    (void)snprintf(pattern, sizeof pattern, "%s/tests/fuzz/corpus/%s/*", SOURCE_DIR, fuzz_targets[_i].name);
    ck_assert_int_eq(glob(pattern, 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        SCOPED int fd = open(files.gl_pathv[i], O_RDONLY);
        const ssize_t size = read_all(fd, bytes, sizeof bytes);
        ck_assert_int_gt(size, 0);
        for (size_t length = 0; length <= (size_t)size; length++)
            fuzz_run(&fuzz_targets[_i], bytes, length);
    }
    globfree(&files);
}
END_TEST

TCase *corpus_cases(void)
{
    TCase *cases = tcase_create("corpus");

    tcase_add_loop_test(cases, the_corpus_passes, 0, FUZZ_TARGET_COUNT);
    return cases;
}
