#include "base/decimal.h"

#include <stddef.h>

struct decimal decimal(uint64_t number)
{
    struct decimal result = {""};
    size_t length = 1;

    for (uint64_t rest = number; rest >= 10; rest /= 10)
        length++;
    for (; length > 0; number /= 10)
        result.text[--length] = (char)('0' + number % 10);
    return result;
}
