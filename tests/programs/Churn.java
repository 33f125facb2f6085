// Keeps the collector, the JIT and the JVM's own SIGSEGV handler busy.
import java.util.*;
import java.util.stream.*;

public class Churn {
    static long churn(int seed) {
        Map<Integer, int[]> live = new HashMap<>();
        Random random = new Random(seed);
        long sum = 0;
        for (int i = 0; i < 600000; i++) {
            live.put(random.nextInt(100000), new int[] {i, seed, 0, 0});
            try {
                sum += live.get(random.nextInt(100000))[0];
            } catch (NullPointerException absent) {
                sum++;
            }
        }
        System.gc();
        return sum;
    }

    public static void main(String[] arguments) {
        System.out.println(IntStream.range(0, 4).parallel().mapToLong(Churn::churn).sum());
    }
}
