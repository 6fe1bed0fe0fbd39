//! A rough solve of a weighted Laplace equation on a grid, by conjugate gradients and multigrid.
//!
//! It only improves a starting guess, so single precision will do.

use multiversion::multiversion;

/// The damping of the Jacobi sweeps.
const DAMPING: f32 = 0.8;

/// Values on a grid, with a row of zeros before and after so that every cell has four neighbours.
#[derive(Clone)]
pub struct Field {
    width: usize,
    padded: Vec<f32>,
}

impl Field {
    pub fn zeros(height: usize, width: usize) -> Self {
        Self { width, padded: vec![0.0; (height + 2) * width] }
    }

    #[inline(always)]
    fn shifted(&self, offset: isize) -> &[f32] {
        &self.padded[self.width.wrapping_add_signed(offset)..][..self.padded.len() - 2 * self.width]
    }

    #[inline(always)]
    pub fn cells(&self) -> &[f32] {
        self.shifted(0)
    }

    #[inline(always)]
    pub fn cells_mut(&mut self) -> &mut [f32] {
        let end = self.padded.len() - self.width;
        &mut self.padded[self.width..end]
    }

    fn height(&self) -> usize {
        self.padded.len() / self.width - 2
    }
}

/// The weights of each cell's edges to the left and upwards; zero on the border.
pub struct Laplacian {
    pub left: Field,
    pub up: Field,
}

impl Laplacian {
    /// On blocks of two by two cells. Edges add up side by side, and are twice as long.
    fn halved(&self) -> Self {
        let (height, width) = (self.left.height(), self.left.width);
        let mut left = Field::zeros(height.div_ceil(2), width.div_ceil(2));
        let mut up = left.clone();
        let rows = self.left.cells().chunks(width).zip(self.up.cells().chunks(width));
        for (i, (fine_left, fine_up)) in rows.enumerate() {
            let row = i / 2 * left.width;
            left.cells_mut()[row..]
                .iter_mut()
                .zip(fine_left.iter().step_by(2))
                .for_each(|(sum, w)| *sum += 0.5 * w);
            if i % 2 == 0 {
                up.cells_mut()[row..]
                    .iter_mut()
                    .zip(fine_up.chunks(2))
                    .for_each(|(sum, w)| *sum = 0.5 * w.iter().sum::<f32>());
            }
        }
        Self { left, up }
    }

    /// An `x` whose image is roughly `load`, after so many steps of conjugate gradients.
    pub fn solve(self, mut load: Field, steps: usize) -> Field {
        let mut x = Field::zeros(load.height(), load.width);
        let (mut direction, mut image) = (x.clone(), x.clone());
        let mut levels = Level::hierarchy(self);
        let mut previous = f32::INFINITY;
        for _ in 0..steps {
            Level::cycle(&mut levels, &load);
            let finest = &levels[0];
            let progress = dot(load.cells(), finest.x.cells());
            combine(direction.cells_mut(), progress / previous, finest.x.cells(), 1.0);
            apply(&finest.laplacian, &direction, image.cells_mut());
            let length = progress / dot(direction.cells(), image.cells());
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            combine(x.cells_mut(), 1.0, direction.cells(), length);
            combine(load.cells_mut(), 1.0, image.cells(), -length);
            previous = progress;
        }
        x
    }
}

struct Level {
    laplacian: Laplacian,
    /// The damping over the diagonal.
    relaxation: Vec<f32>,
    x: Field,
    image: Vec<f32>,
}

impl Level {
    fn hierarchy(mut laplacian: Laplacian) -> Vec<Self> {
        let mut levels = Vec::new();
        loop {
            let Laplacian { left, up } = &laplacian;
            let across = left.cells().iter().zip(left.shifted(1));
            let along = up.cells().iter().zip(up.shifted(up.width as isize));
            let relaxation: Vec<f32> =
                across.zip(along).map(|((a, b), (c, d))| DAMPING / (a + b + c + d)).collect();
            let coarser = (left.width.max(left.height()) > 2).then(|| laplacian.halved());
            let (x, image) = (Field::zeros(left.height(), left.width), vec![0.0; relaxation.len()]);
            levels.push(Self { laplacian, relaxation, x, image });
            let Some(coarser) = coarser else { return levels };
            laplacian = coarser;
        }
    }

    /// One symmetric V-cycle from zero. The result is the first level's `x`.
    fn cycle(levels: &mut [Self], load: &Field) {
        let [level, coarser @ ..] = levels else { return };
        level.x.cells_mut().fill(0.0);
        level.image.fill(0.0);
        relax(level.x.cells_mut(), &level.relaxation, load.cells(), &level.image);
        if let Some(next) = coarser.first() {
            apply(&level.laplacian, &level.x, &mut level.image);
            combine(&mut level.image, -1.0, load.cells(), 1.0);
            let mut rest = Field::zeros(next.x.height(), next.x.width);
            restrict(&level.image, load.width, &mut rest);
            Self::cycle(coarser, &rest);
            prolong(&coarser[0].x, &mut level.x);
        }
        apply(&level.laplacian, &level.x, &mut level.image);
        relax(level.x.cells_mut(), &level.relaxation, load.cells(), &level.image);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn apply(laplacian: &Laplacian, x: &Field, image: &mut [f32]) {
    let (count, width) = (image.len(), x.width as isize);
    let [left, right] = [0, 1].map(|offset| &laplacian.left.shifted(offset)[..count]);
    let [up, down] = [0, width].map(|offset| &laplacian.up.shifted(offset)[..count]);
    let [here, before, after, above, below] =
        [0, -1, 1, -width, width].map(|offset| x.shifted(offset));
    let (here, before, after, above, below) =
        (&here[..count], &before[..count], &after[..count], &above[..count], &below[..count]);
    let (left, right, up, down) = (&left[..count], &right[..count], &up[..count], &down[..count]);
    for k in 0..count {
        image[k] = left[k] * (here[k] - before[k])
            + right[k] * (here[k] - after[k])
            + up[k] * (here[k] - above[k])
            + down[k] * (here[k] - below[k]);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn relax(x: &mut [f32], relaxation: &[f32], load: &[f32], image: &[f32]) {
    for ((x, relaxation), (load, image)) in x.iter_mut().zip(relaxation).zip(load.iter().zip(image))
    {
        *x += relaxation * (load - image);
    }
}

/// `x = a * x + b * y`.
#[multiversion(targets("x86_64+avx2"))]
fn combine(x: &mut [f32], a: f32, y: &[f32], b: f32) {
    for (x, y) in x.iter_mut().zip(y) {
        *x = a * *x + b * y;
    }
}

/// In a fixed order, so that every processor gets the same sum.
#[multiversion(targets("x86_64+avx2"))]
pub fn dot(x: &[f32], y: &[f32]) -> f32 {
    const LANES: usize = 32;
    let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (x, y) in x.iter().zip(y) {
        for k in 0..LANES {
            sums[k] += x[k] * y[k];
        }
    }
    sums.into_iter().chain(x_rest.iter().zip(y_rest).map(|(x, y)| x * y)).sum()
}

fn restrict(fine: &[f32], width: usize, coarse: &mut Field) {
    for (rows, sums) in fine.chunks(2 * width).zip(coarse.cells_mut().chunks_mut(width.div_ceil(2)))
    {
        for (pairs, odd) in rows.chunks(width).map(<[f32]>::as_chunks::<2>) {
            sums.iter_mut().zip(pairs).for_each(|(sum, [a, b])| *sum += a + b);
            odd.iter().for_each(|last| sums[pairs.len()] += last);
        }
    }
}

fn prolong(coarse: &Field, fine: &mut Field) {
    let width = fine.width;
    for (rows, values) in
        fine.cells_mut().chunks_mut(2 * width).zip(coarse.cells().chunks(coarse.width))
    {
        for (pairs, odd) in rows.chunks_mut(width).map(<[f32]>::as_chunks_mut::<2>) {
            pairs.iter_mut().zip(values).for_each(|(pair, value)| *pair = pair.map(|x| x + value));
            odd.iter_mut().for_each(|last| *last += values[pairs.len()]);
        }
    }
}
