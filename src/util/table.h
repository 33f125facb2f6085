/* A growing hash table from 64-bit keys to pointers. A zeroed table is empty. */
#ifndef CXLEMU_UTIL_TABLE_H
#define CXLEMU_UTIL_TABLE_H

#include "util/base.h"

struct table_entry {
    uint64_t key;
    void *value; /* NULL in a free entry */
};

struct table {
    struct table_entry *entries;
    size_t capacity, count;
    unsigned bits;
};

void *table_get(const struct table *table, uint64_t key);

/* `value` is not NULL. Returns -1, with the table unchanged, when memory runs out. */
int table_put(struct table *table, uint64_t key, void *value);
void table_remove(struct table *table, uint64_t key);

/* Steps through the entries from `*cursor` = 0. A put or a remove may reorder them. */
struct table_entry *table_next(const struct table *table, size_t *cursor);

/* Frees the table's own memory, not the values. */
void table_clear(struct table *table);

#endif
