#include "unit.h"
#include "util/histogram.h"
#include "util/parse.h"
#include "util/table.h"

#include <stdlib.h>

static struct error error;

START_TEST(sizes_take_binary_suffixes)
{
    static const struct {
        const char *text;
        uint64_t bytes;
    } cases[] = {{"128M", 134217728},   {"2", 2147483648},      {"0.5", 536870912}, {"4k", 4096},
                 {"1 GiB", 1073741824}, {"3TB", 3298534883328}, {"8192B", 8192},    {"0", 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        uint64_t bytes = 1;
        ck_assert_int_eq(parse_size(span_of(cases[i].text), 1 << 30, &bytes, &error), 0);
        ck_assert_uint_eq(bytes, cases[i].bytes);
    }
    static const char *const bad[] = {"", "M", "1X", "1MM", "-1", "nan", "1e30", "0x10"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        uint64_t bytes = 0;
        ck_assert_msg(parse_size(span_of(bad[i]), 1 << 30, &bytes, &error), "took '%s'", bad[i]);
    }
}

START_TEST(numbers_must_be_finite_and_in_range)
{
    static const char *const bad[] = {"nan", "inf", "1e999", "-1", "0", "", "1.2.3", "12ns", "1 2"};
    double value = 0;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(parse_number(span_of(bad[i]), 1e-3, 1e9, &value, &error), "took '%s'",
                      bad[i]);
    ck_assert_int_eq(parse_number(span_of(" 2.5e2 "), 1e-3, 1e9, &value, &error), 0);
    ck_assert_double_eq(value, 250);
}

START_TEST(words_split_as_in_a_shell_without_expansion)
{
    char **words = parse_words("  a 'b  c'd \"e \\\" \\n $f\" g\\ h '' *", &error);
    static const char *const expected[] = {"a", "b  cd", "e \" \\n $f", "g h", "", "*", NULL};
    ck_assert_ptr_nonnull(words);
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        ck_assert_pstr_eq(words[i], expected[i]);
    free(words);
    ck_assert_ptr_null(parse_words("a 'b", &error));
    assert_mentions(error.text, "character 3");
    ck_assert_ptr_null(parse_words("a | b", &error));
    assert_mentions(error.text, "sh -c");
    ck_assert_ptr_null(parse_words("  ", &error));
}

START_TEST(a_table_agrees_with_an_array)
{
    static char values[500];
    bool present[COUNT_OF(values)] = {false};
    struct table table = {0};
    uint64_t random = 1;
    for (int step = 0; step < 50000; step++) {
        const uint32_t key = random_below(&random, COUNT_OF(values));
        ck_assert(table_get(&table, key) == (present[key] ? &values[key] : NULL));
        present[key] = random_below(&random, 2);
        if (present[key])
            table_put(&table, key, &values[key]);
        else
            table_remove(&table, key);
    }
    size_t expected = 0;
    for (size_t key = 0; key < COUNT_OF(values); key++)
        expected += present[key];
    ck_assert_uint_eq(table.count, expected);
    table_clear(&table);
}

START_TEST(quantiles_of_one_to_a_million)
{
    static struct histogram histogram;
    for (int value = 1; value <= 1000000; value++)
        histogram_add(&histogram, value, 1);
    assert_near(histogram_mean(&histogram), 500000.5, 1e-6);
    assert_near(histogram_quantile(&histogram, 0.95), 950000, 950000 * 0.025);
    assert_near(histogram_quantile(&histogram, 0.5), 500000, 500000 * 0.025);
    assert_near(histogram_share_below(&histogram, 1000), 0.001, 0.00005);
}

SUITE("util")
{
    tcase_add_test(tests, sizes_take_binary_suffixes);
    tcase_add_test(tests, numbers_must_be_finite_and_in_range);
    tcase_add_test(tests, words_split_as_in_a_shell_without_expansion);
    tcase_add_test(tests, a_table_agrees_with_an_array);
    tcase_add_test(tests, quantiles_of_one_to_a_million);
}
