#include "base/json_text.h"

#include "base/text.h"

#include <inttypes.h>

void json_put_text(FILE *file, const char *text)
{
    (void)fputc('"', file);
    while (*text != '\0') {
        uint32_t character;
        const size_t length = utf8_decode(text, &character);
        if (length == 0)
            (void)fprintf(file, "\\\\x%02x", (unsigned char)*text);
        else if (printable_length(text) == 0)
            (void)fprintf(file, "\\u%04" PRIx32, character);
        else
            (void)fprintf(file, "%s%.*s", *text == '"' || *text == '\\' ? "\\" : "", (int)length, text);
        text += length == 0 ? 1 : length;
    }
    (void)fputc('"', file);
}
