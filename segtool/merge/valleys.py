from __future__ import annotations
import itertools, os
import numpy as np
from segtool.engine.mixture import best_mixture, fit_mixture
from segtool.features.embedding import embed
from segtool.merge.hierarchy import Hierarchy
from segtool.features.distances import euclidean, Euclidean
P=dict(z=3.2,ratio=.7,axes=6,w=3,stage=6,v=0,guess=1,k=6,skew=-9,isl=1,cor=1)
P.update(eval('dict(%s)'%os.environ.get('P','')))
def split_at_valleys(distances, clusters):
    parts, strengths, comps = clusters.copy(), [], np.zeros_like(clusters)
    count = clusters.max()+1
    for members in np.split(np.argsort(clusters, kind="stable"), np.bincount(clusters).cumsum()[:-1]):
        if len(members) < 30: continue
        random=np.random.default_rng(0)
        d=distances.subset(members)
        probes = np.sort(random.permutation(len(members))[:1500])
        some=d.subset(probes)
        x=some.items
        steps=np.array([np.median(np.diff(u)) if len(u:=np.unique(c))>1 else 0 for c in x.T])
        x=x+steps*random.uniform(-.5,.5,x.shape)
        x=embed(euclidean(x),np.ones(len(x)),P['axes']).points
        m=cached(x);k=m.labels.max()+1
        if k==1 or k>P['k']: continue
        pairs=np.array(list(itertools.combinations(range(k),2)))
        z=np.array([depth(x[m.labels==a],x[m.labels==b]) for a,b in pairs])/P['z']
        tree=Hierarchy.single_linkage(k,pairs,z).natural_at(1)
        xx=(x-x.mean(0))/x.std();one=fit_mixture(xx,np.zeros(len(x),int),shared=True)
        gain=(m.score-m.entropy-one.score)/len(x)
        if P['v']: print('   ',len(members),k,(tree.heights*P['z']).round(1),'bic %.2f icl %.2f'%((m.score-one.score)/len(x),gain))
        labels=m.labels if len(probes)==len(members) else m.labels[some.nearest(d.items)]
        if P['stage'] and gain>.1: comps[members]=labels
        least=P['guess']/P['z'] if count==1 and tree.natural==1 and gain>.1 else 1
        groups=tree.cut(tree.count_at(least))[labels]
        for g,h in enumerate(tree.heights[tree.heights>least].clip(1.001),1):
            parts[members[groups==g]]=count+len(strengths);strengths.append(h)
    return parts,np.array(strengths),comps

def depth(a,b):
    if min(len(a),len(b))<5: return 0
    both=np.vstack([a-a.mean(0),b-b.mean(0)])
    axis=np.linalg.lstsq(both.T@both,b.mean(0)-a.mean(0),rcond=None)[0]
    a,b=a@axis,b@axis
    u=np.concatenate([(a.mean()-a)/a.std(),(b-b.mean())/b.std()])
    if (u**3).mean()<P['skew']: return 0
    t=np.sort(np.concatenate([a,b])-a.mean())/(b.mean()-a.mean())
    c=np.linspace(0,1,13);w=.5/P['w']
    n=t.searchsorted(c+w)-t.searchsorted(c-w)
    peak=np.minimum(np.maximum.accumulate(n),np.maximum.accumulate(n[::-1])[::-1])
    return float(((peak-n)/np.sqrt(peak+n+1)*(n<P['ratio']*peak)).max())

import pickle,atexit,hashlib
F=os.environ['SCRATCH']+'/mix.pk'
C=pickle.load(open(F,'rb')) if os.path.exists(F) else {}
atexit.register(lambda:pickle.dump(C,open(F,'wb')))
def cached(x):
    h=hashlib.md5(x.tobytes()).digest()
    if h not in C: C[h]=best_mixture(x)
    return C[h]
