#include "suites.h"

#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    TCase *const cases[] = {table_cases(), filter_cases(), value_cases(), path_cases(), corpus_cases()};
    Suite *suite = suite_create("sandbox-run");

    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        tcase_set_timeout(cases[i], 120);
        suite_add_tcase(suite, cases[i]);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_NORMAL);
    const int failed = srunner_ntests_failed(runner);
    printf("%d passed, %d failed, 0 skipped\n", srunner_ntests_run(runner) - failed, failed);
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
