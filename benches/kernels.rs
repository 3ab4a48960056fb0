//! Criterion benchmarks of the kernels, and of each method as a whole.

use std::f64::consts::TAU;

use criterion::{BenchmarkId, Criterion, criterion_group, criterion_main};
use ssatrend::spectrum::{Tapered, periodogram};
use ssatrend::ssa::svd::{self, Rank};
use ssatrend::ssa::trajectory::{Hankelizer, Trajectory};
use ssatrend::trend::Method;
use ssatrend::{Options, extract};

fn seasonal(length: usize) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(0);
    let value =
        |n: usize| (9.0 * n as f64 / length as f64).sin() + (TAU * n as f64 / 24.0).sin() + random.f64();
    (0..length).map(value).collect()
}

fn kernels(criterion: &mut Criterion) {
    for length in [300, 10_000, 100_000] {
        let mut group = criterion.benchmark_group("kernels");
        let mut bench = |name: &str, run: &dyn Fn() -> usize| {
            group.sample_size(20).bench_function(BenchmarkId::new(name, length), |bencher| bencher.iter(run));
        };
        let series = seasonal(length);
        let matrix = Trajectory::new(series.clone(), length / 2).unwrap();
        let (left, right) = (&series[..matrix.window()], &series[..matrix.columns()]);

        bench("periodogram", &|| periodogram(&series).len());
        bench("tapered spectrum", &|| Tapered::of(&series, 0.0).power.len());
        bench("product", &|| matrix.times(right).len());
        bench("eight eigenpairs", &|| svd::leading(&matrix, Rank::Count(8)).unwrap().count());
        bench("hankelize", &|| {
            let mut sum = Hankelizer::new(left.len(), right.len());
            sum.add(left, right);
            sum.series().len()
        });
        for (name, method) in [("adaptive", Method::Adaptive), ("classic", Method::Classic)] {
            bench(name, &|| {
                extract(series.clone(), &Options { method, ..Options::default() }).unwrap().trend.len()
            });
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
