/* The server name in a ClientHello (RFC 8446 and 6066), which may be spread over any number of records. */
#include "monitor/names/greeting.h"

#include "monitor/names/reader.h"

#include <string.h>

enum {
    FIRST_RECORD_TYPE = 20,
    HANDSHAKE = 22,
    LAST_RECORD_TYPE = 23,
    MAJOR_VERSION = 3,
    CLIENT_HELLO = 1,
    VERSION_AND_RANDOM = 2 + 32,
    SERVER_NAME = 0,
    HOST_NAME = 0,
};

static bool read_server_name(struct reader extension, struct host_name *name)
{
    struct reader list = reader_counted(&extension, 2);
    const uint32_t type = reader_number(&list, 1);
    const struct reader text = reader_counted(&list, 2);

    return !text.fell_short && type == HOST_NAME && list.left == 0 && extension.left == 0 &&
           host_name_read((const char *)text.next, text.left, name);
}

/* Of two names, the server might take the one that we did not. */
static bool read_hello(struct reader hello, struct host_name *name)
{
    size_t names = 0;

    (void)reader_take(&hello, VERSION_AND_RANDOM);
    (void)reader_counted(&hello, 1); /* the session */
    (void)reader_counted(&hello, 2); /* the ciphers */
    (void)reader_counted(&hello, 1); /* the kinds of compression */
    struct reader extensions = reader_counted(&hello, 2);
    while (extensions.left > 0) {
        const uint32_t type = reader_number(&extensions, 2);
        const struct reader extension = reader_counted(&extensions, 2);
        if (type == SERVER_NAME && (names++ > 0 || !read_server_name(extension, name)))
            return false;
    }
    return names == 1 && !extensions.fell_short && hello.left == 0;
}

static enum greeting_state read_records(struct reader records, struct host_name *name)
{
    uint8_t joined[LONGEST_GREETING];

    for (size_t size = 0;;) {
        const uint32_t type = reader_number(&records, 1), major = reader_number(&records, 2) >> 8;
        const struct reader piece = reader_counted(&records, 2);
        if (piece.fell_short)
            return GREETING_UNFINISHED;
        if (type != HANDSHAKE || major != MAJOR_VERSION || piece.left == 0)
            return GREETING_NAMELESS;
        memcpy(joined + size, piece.next, piece.left);
        size += piece.left;

        struct reader message = {joined, size, false};
        if (reader_number(&message, 1) != CLIENT_HELLO)
            return GREETING_NAMELESS;
        const struct reader hello = reader_counted(&message, 3);
        if (!hello.fell_short)
            return read_hello(hello, name) ? GREETING_NAMED : GREETING_NAMELESS;
    }
}

/* A record of another type counts as TLS too, since some servers skip it and read a greeting behind. */
enum greeting_state tls_read_greeting(const uint8_t *bytes, size_t size, struct host_name *name)
{
    if ((size > 0 && (bytes[0] < FIRST_RECORD_TYPE || bytes[0] > LAST_RECORD_TYPE)) ||
        (size > 1 && bytes[1] != MAJOR_VERSION))
        return GREETING_FOREIGN;
    if (size < 2)
        return size == 1 && bytes[0] == HANDSHAKE ? GREETING_LIKELY : GREETING_POSSIBLE;
    return read_records((struct reader){bytes, size, false}, name);
}
